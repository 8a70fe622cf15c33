"""What only a spec of several outputs needs: the terms that they share, and C for each form."""
