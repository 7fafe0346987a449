"""The explorer's panels. Each draws into picture widgets, so nothing flickers or piles up."""
