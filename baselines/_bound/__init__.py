"""A certified lower bound, by column generation. docs/bound.md has the proof."""
