"""What the scheduled job keeps. Writers hold the lock of their job: see ``forecasts.lock_job``."""
