"""SAE J2735 SPaT and MAP, for roadside equipment that knows nothing of white."""
