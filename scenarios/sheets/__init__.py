"""From the bytes of a text file or a workbook to rows and numbers. It knows nothing of auctions."""
