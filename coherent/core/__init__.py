"""What every stage shares: errors, notices, time, threads and compilation."""
