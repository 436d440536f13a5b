"""What is kept of a run, and the judges that say whether it was safe."""
