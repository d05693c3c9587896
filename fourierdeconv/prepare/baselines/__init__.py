"""Baselines: through the ends, through anchor points or chosen ranges, or by a method of pybaselines."""
