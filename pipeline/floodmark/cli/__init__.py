"""The command line: a thin shell over the jobs, which it imports only when they run."""
