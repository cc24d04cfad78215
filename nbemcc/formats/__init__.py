"""Other tools' files and graphs, saved fits and reports."""
