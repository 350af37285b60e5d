"""The tables as the model uses them: biology, catches, surveys and length samples."""
