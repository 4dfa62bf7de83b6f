"""Motion that is planned anew at any cycle: S-curves, pursuit, and changes of pace."""
