"""The checks that tools/check_compat.py makes against the first release."""
