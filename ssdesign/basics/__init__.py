"""What every part uses: errors, statuses, declared fields and text."""
