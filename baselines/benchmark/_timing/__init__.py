"""How fast the simulator and the policies are, for `mec-hetnet speed`."""
