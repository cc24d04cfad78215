"""What the graph editor computes, as pure functions: edits of a model's text, and places for its nodes."""
