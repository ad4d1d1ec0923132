"""What plugs into Cobaya."""
