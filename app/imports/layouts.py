"""Each kind of file: the headings that it knows, and those that it needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from app.imports.headings import BY_WORDS, SPELLINGS, Heading, Vocabulary

KINDS = ("par_spread", "spread", "quoted_spread", "upfront", "price")  # of a CDS's, an index's or a tranche's value
TERM_ROLES = {"tenor", "maturity"}


def with_sides(*kinds: str) -> set[str]:
    """The roles of every column that may hold a value of these kinds."""
    return {kind + side for kind in (*kinds, "level") for side in ("", "_bid", "_ask", "_pair")}


@dataclass(frozen=True)
class Layout:
    name: str  # of the option that takes the file
    vocabulary: Vocabulary
    needs: Mapping[str, set[str]]  # by its description, each set of roles of which one must be there
    never: set[str] = field(default_factory=set)  # roles that mark another kind of table
    vital: tuple[str, ...] = ()  # roles that change what a quote means, and may not go unread
    names_every_fault: bool = False  # rather than stop at the first bad column

    def lacks(self, headings: Iterable[Heading]) -> list[str]:
        roles = roles_of(headings)
        return [description for description, any_of in self.needs.items() if not roles & any_of]

    def fits(self, headings: list[Heading]) -> bool:
        is_plural = len({heading.column for heading in headings} - {None}) > 1  # a title may read "5Y spreads"
        return is_plural and not self.lacks(headings) and not roles_of(headings) & self.never

    def heads(self, titles: list[str]) -> bool:
        return self.fits(list(map(self.vocabulary.read, titles)))

    def fits_plainly(self, headings: list[Heading]) -> bool:
        """By listed spellings alone. Tenors across the top are usual only for credits."""
        return self.fits([each for each in headings if each.rank < BY_WORDS and (self is CREDITS or not each.keys)])


def roles_of(headings: Iterable[Heading]) -> set[str]:
    return {role for heading in headings for role in (heading.role, *(key for key, _ in heading.keys)) if role}


_TERM = {"Tenor or Maturity": TERM_ROLES}
_VALUE = "Spread, Upfront, Price, or Bid and Ask"
_LEVEL = {"level": "mid quote"}
_STRIKES = {"attachment": "attachment attachmentpoint attach", "detachment": "detachment detachmentpoint detach"}
_OPTION_TERMS = {
    "expiry": "expiry expirydate expiration expirationdate optionexpiry exp",
    "strike_bp": "strikespread",
    "strike_price": "strikeprice",
    "strike": "strike",
    "option_type": "optiontype payerreceiver payrec type",
}
_CURVE_ROLES = {
    "zero_rate": "zerorate zero",
    "discount_factor": "discountfactor df",
    "instrument": "instrument instrumenttype type",
    "fx": "fx fxrate exchangerate fxspot spotfx",
}
_REFERENCE = {
    "reference": "ref reference indexref indexreference reflevel referencelevel indexlevel indexmid refindex",
    "reference_spread": "refspread referencespread indexspread indexrefspread",
    "reference_price": "refprice referenceprice indexprice indexrefprice",
}

CREDITS = Layout(
    "credits",
    Vocabulary({**_LEVEL, "name": "security securityname longcompname cdsname cdsticker"}, keys=("tenor",)),
    {"Name or Ticker": {"name"}, "Tenor or Maturity, or tenors such as 5Y": TERM_ROLES, _VALUE: with_sides(*KINDS)},
    vital=("recovery", "currency"),
)
RATES = Layout(
    "rates",
    Vocabulary(
        _CURVE_ROLES,
        "ois swap swaps irs par interest sofr estr ester eonia sonia saron tona tonar libor euribor curve",
        ("tenor", "currency"),
    ),
    {**_TERM, "Rate, Zero rate or Discount factor": {*with_sides("rate", "zero_rate"), "discount_factor"}},
    vital=("currency",),
)
INDEX = Layout(
    "index",
    Vocabulary({**_LEVEL, **_STRIKES, **_OPTION_TERMS, "tranche": "tranche"}, "index cdx itraxx", ("tenor",)),
    {**_TERM, _VALUE: with_sides(*KINDS)},
    never={"attachment", "detachment", "tranche", "strike", "strike_bp", "strike_price"},
    vital=("recovery", "currency"),
)
TRANCHES = Layout(
    "tranches",
    Vocabulary(
        {**_LEVEL, **_STRIKES, **_REFERENCE, "tranche": "tranche tranches strikes", "delta": "delta indexdelta deltax"},
        "tranche",
        ("tenor", "tranche"),
    ),
    {
        "Attachment, or Tranche": {"attachment", "tranche"},
        "Detachment, or Tranche": {"detachment", "tranche"},
        **_TERM,
        _VALUE: {*with_sides(*KINDS), "coupon"},
    },
    vital=("bid", "reference", "currency"),
)
VOLATILITIES = Layout(
    "volatilities",
    Vocabulary(
        {
            **_LEVEL,
            **_OPTION_TERMS,
            **_REFERENCE,
            "volatility": "volatility vol impliedvolatility impliedvol iv ivol",
            "premium": "premium prem price",
        },
        "option",
        ("expiry", "strike", "option_type"),
    ),
    {
        "Expiry": {"expiry"},
        **_TERM,
        "Strike": {"strike", "strike_bp", "strike_price"},
        "Volatility or Premium": with_sides("volatility", "premium"),
    },
    vital=("reference", "currency"),
)

_SHARED = ("name", "currency", "tenor", "maturity", "coupon", "recovery")
_TRADE_TERMS = {
    **{role: SPELLINGS[role] for role in _SHARED},
    "product": "product producttype tradetype instrument instrumenttype",
    "side": "side buysell direction protection bs longshort position",
    **_STRIKES,
    "tranche": "tranche",
}
TRADES = Layout(
    "trades",
    Vocabulary(
        {
            **_TRADE_TERMS,
            **_OPTION_TERMS,
            "name": f"underlying underlier {SPELLINGS['name']}",
            "coupon": f"{SPELLINGS['coupon']} fixedrate",
            "currency": f"{SPELLINGS['currency']} notionalcurrency notionalccy tradecurrency tradeccy",
            "maturity": f"{SPELLINGS['maturity']} scheduledterminationdate",
            "id": "id tradeid dealid tradenumber tradeno traderef tradereference trade deal ticket",
            "index": "index indexname",
            "basket": "basket basketname basketid pool bespoke",
            "type": "type",
            "notional": "notional originalnotional notionalamount nominal amount size",
            "trade_date": "tradedate dealdate traded date",
            "upfront_paid": "upfrontpaid premiumpaid cashpaid paid",
            "upfront_amount": "upfrontamount upfrontfee upfront",
            "rank": "rank nth",
            "start": "forwardstart start",
            "volatility": "volatility vol",
            **{role: role.replace("_", "") for role in ("accrual_start", "model", "conventions", "strike_upfront")},
            **{role: role.replace("_", "") for role in ("knock_out", "reset_losses", "front_end_protection")},
            **{f"tag:{tag}": tag for tag in ("strategy", "book", "desk", "trader", "counterparty", "portfolio")},
        },
        keys=("tag",),
        common=False,
    ),
    {"Notional": {"notional"}, **_TERM},
    vital=("recovery", "currency"),
    names_every_fault=True,
)
CONSTITUENTS = Layout(
    "constituents",
    Vocabulary(
        {
            **_TRADE_TERMS,
            "name": f"constituent {SPELLINGS['name']}",
            "basket": "basket basketname basketid pool bespoke portfolio tradeid trade",
            "weight": SPELLINGS["weight"],
            "recovery": f"fixedrecovery {SPELLINGS['recovery']}",
        },
        common=False,
    ),
    {"Basket": {"basket"}, "Name": {"name"}},
    never={"side", "product", "coupon", *TERM_ROLES},
    vital=("recovery",),
    names_every_fault=True,
)
LAYOUTS = {layout.name: layout for layout in (CREDITS, RATES, INDEX, TRANCHES, VOLATILITIES, TRADES, CONSTITUENTS)}
