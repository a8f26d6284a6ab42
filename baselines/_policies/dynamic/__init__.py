"""Policies for `MEC-HetNet-Dynamic-v0`."""
