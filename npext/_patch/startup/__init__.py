"""A folder for the path of child processes. It must hold nothing else that they might import."""
