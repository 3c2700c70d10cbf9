"""What every service works with: transactions, the records that it returns, running totals."""
