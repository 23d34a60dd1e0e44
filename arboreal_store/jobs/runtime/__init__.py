"""The workers that run jobs, and the processes and clusters that compute for them."""
