"""For the demo: the review station."""

from cotside._console import Stages
from cotside._review.opening import Choices, open_path
from cotside._review.session import attend, served
from cotside._web.guard import Access
