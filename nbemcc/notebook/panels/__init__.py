"""The workbench: panels in ipywidgets, for version 7.7 and later."""
