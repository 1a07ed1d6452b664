from .comparison import Summary as Summary
from .episode import Episode as Episode
from .episode import run_episode as run_episode
from .load import load_evaluation as load_evaluation
from .result import Evaluation as Evaluation
from .run import evaluate as evaluate
from .sb3 import SB3Agent as SB3Agent
from .statistics import Estimate as Estimate
