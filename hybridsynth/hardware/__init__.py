"""Weights as the hardware can set them."""
