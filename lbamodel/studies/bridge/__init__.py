"""From last year's assessment to this year's: what changed, and what each change did to the advice."""
