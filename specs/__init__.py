"""The catalogue of ready-made specs."""
