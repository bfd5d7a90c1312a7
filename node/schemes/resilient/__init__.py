"""MS-ASTT's messages, selection and fitness, made to survive loss and failure."""
