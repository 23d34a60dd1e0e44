"""Running a request in a separate process, within limits on time and memory."""
