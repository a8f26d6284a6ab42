"""What all the environments have in common. A single one is a batch of one."""
