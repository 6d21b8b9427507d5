"""The demo, the speed benchmark and the reproduction of the papers. Run them from the checkout."""
