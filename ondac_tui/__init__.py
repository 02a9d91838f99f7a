"""Access-control policies for smart contracts: write, preview, sign and audit them."""
