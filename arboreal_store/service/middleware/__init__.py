"""What every request passes on its way in: tokens, size limits, headers and metrics."""
