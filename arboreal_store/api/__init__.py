"""What the command line, the HTTP routes and Python programs all call."""
