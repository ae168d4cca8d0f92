"""What people read: the pages, and the test report."""
