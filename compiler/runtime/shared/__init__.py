"""What all three back ends have."""
