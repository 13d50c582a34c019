"""The engine that needs only products with the rows: an augmented Lagrangian, minimised by L-BFGS."""
