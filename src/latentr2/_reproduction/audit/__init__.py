"""The audit: a computed verdict for each number and claim of the paper."""
