"""The routes for records, queries and jobs, and the requests that they take."""
