"""What nodes say and how it travels."""
