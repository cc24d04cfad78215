"""Pictures, HTML and progress bars. Drawing and widget libraries load on first use."""
