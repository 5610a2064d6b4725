"""The public names. Each keeps working in later versions, wherever its module moves."""

from pricing.book.attribution import Attribution, Causes, attribute
from pricing.book.cdo_squared import CdoSquaredTrade
from pricing.book.cds import CdsPrice, CdsTrade
from pricing.book.cds_option import CdsOptionTrade
from pricing.book.index import IndexPrice, IndexTrade
from pricing.book.index_option import IndexOptionTrade
from pricing.book.index_risk import IndexRisk
from pricing.book.measures import RiskOptions
from pricing.book.model_shifts import CorrelationShift, ModelChange, ParameterShift, Shift, VolatilityShift
from pricing.book.name_risk import NameRisk, RiskByName, TenorRisk
from pricing.book.nth_to_default import NthToDefaultTrade
from pricing.book.option_risk import OptionRisk, option_risks
from pricing.book.outcomes import Failure, Outcomes
from pricing.book.portfolio import GapRisk, PortfolioPrice
from pricing.book.quote_deltas import with_deltas
from pricing.book.risk import BookRisk, book_risk, index_deltas
from pricing.book.risk_errors import NameErrors, RiskErrors
from pricing.book.risk_figures import Risk
from pricing.book.scenarios import Scenario, ScenarioValues, run_scenarios
from pricing.book.spread_option import SpreadOptionPrice
from pricing.book.state import PoolModel, State
from pricing.book.trade import Batch, Position, Trade
from pricing.book.tranche import TrancheTrade
from pricing.book.tranche_option import TrancheOptionTrade
from pricing.book.valuation import Book, Valuation
from pricing.calibration.affine_intensity import calibrate_affine_intensity
from pricing.calibration.base_correlation import calibrate_base_correlation
from pricing.calibration.bounds.index_bounds import IndexBounds
from pricing.calibration.compound_correlation import calibrate_compound_correlation
from pricing.calibration.copulas import calibrate_copula
from pricing.calibration.implied.calibrate import calibrate_scenarios
from pricing.calibration.implied.settings import ImpliedCopulaFit, TargetPrice, WeightedMonteCarloFit
from pricing.calibration.local_intensity import calibrate_local_intensity
from pricing.calibration.markov_chain import calibrate_markov_chain
from pricing.calibration.quoted_index import QuotedIndex
from pricing.calibration.result import Calibration, QuoteFit
from pricing.calibration.structural import calibrate_structural
from pricing.curves.discount import DiscountCurve
from pricing.curves.survival import SurvivalCurve, SurvivalCurves
from pricing.dates.calendar import Calendar
from pricing.desk.bookings import Booking, DeskBook
from pricing.desk.explain import DeskCauses, Explanation, explain_book
from pricing.desk.marks import Mark, Marks, mark_book
from pricing.desk.risk import DeskRisk, DeskRiskOptions, desk_risk
from pricing.desk.risk_factors import PastMarket
from pricing.desk.stress import FxShift, Stress, stress_book
from pricing.desk.value_at_risk import HistoricalPnl, Tail, historical_pnl
from pricing.errors import Fault, NoAdjointError, Notice, PricingError
from pricing.interfaces.chain import LossChain
from pricing.interfaces.losses import Accuracy, ExpectedLosses, Layers, Numerics, Resolution, Slopes
from pricing.interfaces.model import Diagnosis, LossModel, StochasticRatesModel
from pricing.interfaces.paths import DefaultTimeModel, LossPaths, PathModel, StateModel
from pricing.interfaces.recovery import FixedRecovery, Recovery
from pricing.legs.plan import Legs
from pricing.loss.approximations import ConditionalBeta, ConditionalNormal, ConditionalPoisson, LargePool
from pricing.loss.exact import ExactRecursion
from pricing.loss.fourier import FourierTransform
from pricing.loss.method import ConditionalDefaults, LossMethod, NameShifts, PutPricer, Severities
from pricing.loss.saddlepoint import Saddlepoint
from pricing.market.basket_pool import BasketPool
from pricing.market.credits import QuoteRules
from pricing.market.currencies import Currency
from pricing.market.data import (
    Basket,
    CdsQuote,
    Constituent,
    Credit,
    CurvePoint,
    Default,
    Index,
    Reference,
    Succession,
    TrancheQuote,
    Volatilities,
    VolatilityPoint,
)
from pricing.market.dates import MarketDates, YearLimit
from pricing.market.market import Market
from pricing.market.rates import DiscountFactors, FlatRate, RateQuotes, Rates, ZeroRates
from pricing.market.repricing import reprice_credits, reprice_index
from pricing.market.shifts import (
    Defaults,
    IndexSpreadShift,
    RateShift,
    RecoveryShift,
    SpreadShift,
    TimeShift,
    shift_market,
)
from pricing.market.surface import Surface
from pricing.models.base_correlation.base_tranches import GaussianEngine
from pricing.models.base_correlation.blend import BlendedSkews
from pricing.models.base_correlation.mapping import SkewMapping
from pricing.models.base_correlation.model import BaseCorrelationModel
from pricing.models.base_correlation.skew import Skew, SkewPoint
from pricing.models.conditional.default_linked import DefaultLinkedRecovery
from pricing.models.conditional.default_times import MonteCarlo
from pricing.models.conditional.factor_model import FactorModel
from pricing.models.conditional.model import ConditionalModel
from pricing.models.conditional.recovery import FactorRecovery, RandomRecovery
from pricing.models.conditional.recovery_laws import Beta, Discrete, Parabolic
from pricing.models.copulas.clayton import ClaytonCopula
from pricing.models.copulas.double_t import DoubleTCopula
from pricing.models.copulas.factor import Factor
from pricing.models.copulas.gaussian import GaussianCopula
from pricing.models.copulas.link import Link
from pricing.models.copulas.link_copula import LinkCopula
from pricing.models.copulas.local_correlation import LocalCorrelationCopula
from pricing.models.copulas.logit import LogitCopula
from pricing.models.copulas.marshall_olkin import MarshallOlkinCopula
from pricing.models.copulas.matrix import fit_matrix
from pricing.models.copulas.nig import NigCopula
from pricing.models.copulas.poisson_mixture import PoissonMixtureCopula
from pricing.models.copulas.stochastic_correlation import StochasticCorrelationCopula
from pricing.models.copulas.structure import Loadings, Sectors, Uniform
from pricing.models.copulas.student_t import StudentTCopula
from pricing.models.implied import links as own_variables
from pricing.models.implied.hazard_scenarios import HazardScenarios, MultiplierGrid, Stretch
from pricing.models.implied.links import OwnVariable
from pricing.models.implied.points import FactorLaw
from pricing.models.implied.weighted_monte_carlo import FactorScenarios, GivenLoadings, SectorLoadings
from pricing.models.intensity.affine import AffineIntensity
from pricing.models.intensity.gamma import GammaClock, GammaProcess
from pricing.models.intensity.model import IntensityModel
from pricing.models.local_intensity.model import LocalIntensityModel
from pricing.models.marked_recovery import MarkedRecovery
from pricing.models.markov_chain.by_rating import chain_paths, joint_defaults, rating_curves
from pricing.models.markov_chain.factors import Cluster, Diffusion, Factors, Shock
from pricing.models.markov_chain.model import MarkovChainModel
from pricing.models.markov_chain.scale import RatingScale, embed, stylised_scale
from pricing.models.structural.dynamics import Dynamics, Jumps
from pricing.models.structural.kernel_step import KernelStep
from pricing.models.structural.model import StructuralModel
from pricing.models.structural.report import structural_names
from pricing.models.structural.theta_scheme import ThetaScheme
from pricing.numerics.sampling import Sampling
from pricing.numerics.shards import Threads, shards_run_by
from pricing.pool import Pool
from pricing.pricers.cdo_squared import ChildTranche, MasterPool, price_cdo_squared
from pricing.pricers.loss_distribution import Distribution, loss_distributions, loss_grid, pool_distributions
from pricing.pricers.nth_to_default import price_nth_to_default
from pricing.pricers.option import OptionPrices, price_options
from pricing.pricers.tranche import TranchePrices, price_tranches
from pricing.pricers.trigger import TriggeredPrices, price_triggered_tranches
from pricing.products.cds import cds_legs
from pricing.products.contracts import LossTrigger, NthToDefault, Option, Tranche, TriggeredTranche
from pricing.products.conventions import CONTINUOUS, MARKET, MID_PERIOD, PERIOD_END, Conventions
from pricing.products.schedule import Schedule, build_schedule
from pricing.risk.markov_chain import chain_risk
from pricing.risk.pool_report import compare_pools, pool_concentration
from pricing.simulation.correlation_laws import HistoricalCorrelation, NormalCorrelation
from pricing.simulation.position import simulate_position
from pricing.simulation.unwind import Unwind, unwind_pricer

__all__ = [  # noqa: RUF022  # by topic
    # Trades, books, risk, scenarios and attribution
    "Attribution", "Book", "BookRisk", "Causes", "CdsPrice", "CdsTrade", "CorrelationShift", "Failure", "IndexPrice",
    "IndexTrade", "ModelChange", "NameRisk", "NthToDefaultTrade", "ParameterShift", "PortfolioPrice", "Risk",
    "Currency", "IndexRisk", "Reference", "Succession",
    "with_deltas", "BlendedSkews",
    "NameErrors", "RiskErrors",
    "RiskOptions", "Scenario", "ScenarioValues", "TenorRisk", "Trade", "TrancheTrade", "Valuation", "attribute",
    "book_risk", "index_deltas", "run_scenarios", "Outcomes", "RiskByName", "Shift",
    # Options and CDO-squared as trades
    "CdoSquaredTrade", "CdsOptionTrade", "IndexOptionTrade", "OptionRisk", "SpreadOptionPrice", "Surface",
    "TrancheOptionTrade", "Volatilities", "VolatilityPoint", "VolatilityShift", "option_risks",
    # A book that is kept from day to day
    "Booking", "DeskBook", "DeskCauses", "DeskRisk", "DeskRiskOptions", "Explanation", "FxShift", "HistoricalPnl",
    "Mark", "Marks", "PastMarket", "Stress", "Tail", "desk_risk", "explain_book", "historical_pnl", "mark_book",
    "stress_book",
    # What a new product implements
    "Batch", "PoolModel", "Position", "State",
    # Calibrations and bounds
    "Calibration", "ImpliedCopulaFit", "IndexBounds", "QuoteFit", "QuotedIndex", "TargetPrice", "WeightedMonteCarloFit",
    "calibrate_base_correlation", "calibrate_compound_correlation", "calibrate_copula", "calibrate_markov_chain",
    "calibrate_scenarios", "calibrate_structural",
    # Curves, contracts, settings and errors
    "CONTINUOUS", "Calendar", "Conventions", "DiscountCurve", "Fault", "Legs", "MARKET", "MID_PERIOD", "NoAdjointError",
    "Notice", "NthToDefault", "Option", "PERIOD_END", "Pool", "PricingError", "Sampling", "Schedule", "SurvivalCurve",
    "SurvivalCurves", "Threads", "Tranche", "build_schedule", "cds_legs", "shards_run_by",
    # What a new model or loss method implements
    "ConditionalDefaults", "DefaultTimeModel", "ExpectedLosses", "FixedRecovery", "Layers", "LossMethod", "LossModel",
    "LossPaths", "NameShifts", "Numerics", "PathModel", "PutPricer", "Recovery", "Severities", "Slopes",
    "StateModel", "StochasticRatesModel", "Diagnosis", "Factor", "Link", "LinkCopula",
    # Loss methods
    "ConditionalBeta", "ConditionalNormal", "ConditionalPoisson", "ExactRecursion", "FourierTransform", "LargePool",
    "Saddlepoint",
    # Markets and their shifts
    "Basket", "BasketPool", "CdsQuote", "Constituent", "Credit", "CurvePoint", "Default", "Defaults", "DiscountFactors",
    "FlatRate", "Index", "IndexSpreadShift", "Market", "MarketDates", "QuoteRules", "RateQuotes", "RateShift", "Rates",
    "RecoveryShift", "SpreadShift", "TimeShift", "TrancheQuote", "YearLimit", "ZeroRates", "reprice_credits",
    "reprice_index", "shift_market",
    # Models and recoveries
    "BaseCorrelationModel", "Beta", "ClaytonCopula", "Cluster", "ConditionalModel", "Diffusion", "Discrete",
    "Accuracy", "DefaultLinkedRecovery", "Resolution",
    "DoubleTCopula", "Dynamics", "FactorLaw", "FactorModel", "FactorRecovery", "FactorScenarios", "Factors",
    "GaussianCopula", "GaussianEngine", "GivenLoadings", "HazardScenarios", "Jumps", "KernelStep", "Loadings",
    "LocalCorrelationCopula", "LogitCopula", "MarkedRecovery", "MarkovChainModel", "MarshallOlkinCopula", "MonteCarlo",
    "MultiplierGrid", "NigCopula", "OwnVariable", "Parabolic", "PoissonMixtureCopula", "RandomRecovery", "RatingScale",
    "SectorLoadings", "Sectors", "Shock", "Skew", "SkewMapping", "SkewPoint", "StochasticCorrelationCopula", "Stretch",
    "StructuralModel", "StudentTCopula", "ThetaScheme", "Uniform", "chain_paths", "embed", "fit_matrix",
    "joint_defaults", "own_variables", "rating_curves", "structural_names", "stylised_scale",
    # The intensity models
    "AffineIntensity", "GammaClock", "GammaProcess", "IntensityModel", "LocalIntensityModel", "LossChain",
    "calibrate_affine_intensity", "calibrate_local_intensity",
    # Tranches with a loss trigger
    "GapRisk", "LossTrigger", "TriggeredPrices", "TriggeredTranche", "price_triggered_tranches",
    # Pricers
    "ChildTranche", "Distribution", "MasterPool", "OptionPrices", "TranchePrices", "loss_distributions", "loss_grid",
    "pool_distributions", "price_cdo_squared", "price_nth_to_default", "price_options", "price_tranches",
    # Concentration, the Markov chain's own risk, and simulations
    "HistoricalCorrelation", "NormalCorrelation", "Unwind", "chain_risk", "compare_pools", "pool_concentration",
    "simulate_position", "unwind_pricer",
]  # fmt: skip
