"""What several outputs have together: their covariance, and statements about them all."""
