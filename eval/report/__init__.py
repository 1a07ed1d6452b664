"""An evaluation as tables, figures, CSV files and TensorBoard runs."""
