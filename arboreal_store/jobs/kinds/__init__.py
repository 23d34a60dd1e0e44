"""What each kind of job loads, computes and stores."""
