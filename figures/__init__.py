"""`make figures`: measures what the manual reports, and writes it into the pages."""
