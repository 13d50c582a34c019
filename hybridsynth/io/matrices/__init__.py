"""NumPy and MATLAB files, read with no unpickling and no compiled parser."""
