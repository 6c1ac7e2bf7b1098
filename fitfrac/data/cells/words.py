"""What the words in a header say about its column, in the languages that publishers commonly use."""

import re
from dataclasses import dataclass
from functools import lru_cache

from fitfrac.data.cells.text import fold, unaccented

_VOCABULARY = {
    "cases": "case cases caso casos casi cas fall falle faelle fallzahl fallzahlen erkrankungen gevallen kes kasus "
    "vaka przypadki tilfeller случаи случаев заболевших",
    "confirmed": "confirmed conf confirmados confirmado confirmadas confirmes confermati bestatigt bestaetigt",
    "positive": "positive positives positivi positivos positifs positif pos infected infection infections "
    "infectados infektionen infizierte contagi contagios notifications incidence onsets",
    "deaths": "death deaths dead died deceased fatalities fatality decessi deceduti morti fallecidos fallecimientos "
    "muertes muertos defunciones obitos mortes deces morts dc todesfall todesfalle todesfaelle tote verstorbene "
    "overleden kematian meninggal zgony смерти смертей умерших",
    "recovered": "recovered recover recoveries recovery cured guariti dimessi recuperados curados gueris genesen "
    "genesene sembuh выздоровевших",
    "active": "active activos ativos attivi attualmente actifs aktiv aktive aktif current currently prevalence",
    "new": "new nuevos nuevo nuevas novos novo nuovi nouveaux neu neue nieuwe nowe baru baharu incident inc "
    "новые новых",
    "change": "increase diff difference differenz change delta",
    "periodic": "daily weekly monthly today diarios diario giornalieri quotidiens taglich vortag harian",
    "cumulative": "cumulative cumulated accumulated cum cumul cumsum cumules cumule cumulatief cumulativo acumulado "
    "acumulados acumuladas acum kumulativ kumuliert kum kumulatif running",
    "total": "total totals tot totale totali totales totaal gesamt insgesamt sum toplam всего",
    "count": "count counts value values number num no nb nbr n y anzahl aantal nombre numero jumlah observed obs",
    "filler": "of by the in on to de di du des der covid corona coronavirus sars cov reported report reporting publish "
    "published specimen lab laboratory metric estimate estimated schatzer series time global people persons "
    "epi mmwr",
    "derived": "per rate rates ratio pct percent percentage proportion share avg average mean smoothed smooth rolling "
    "moving ma million thousand inzidenz anteil taux tasa taxa log growth density lower upper positivity cfr",
    "other": "test tests tested testing tamponi testati hosp hospital hospitalized hospitalised hospitalizations "
    "admissions icu vaccinated vaccinations doses lat latitude long lon longitude index unnamed temperature rt",
    "population": "population pop populacao poblacion popolazione bevolkerung einwohner einwohnerzahl inhabitants",
    "date": "date dates datum data fecha tarikh tanggal tarih дата timestamp datetime dt ds period",
    "day": "day days dia dias jour giorno tag tage dag t dd",
    "week": "week weeks wk semana semaine settimana minggu",
    "iso week": "woche kw kalenderwoche meldewoche",
    "month": "month mes mois mese monat maand mm",
    "year": "year yr ano annee anno jahr meldejahr jaar yyyy",
    "start": "start starting begin beginning commencing from inicio debut",
    "end": "end ending ended",
    "country": "country countries nation pais pays paese stato staat negara страна iso",
    "place": "location entity area place geo geography jurisdiction territory territories loc lugar gebiet",
    "state": "state states province provincia provincie bundesland estado uf ccaa canton kanton prefecture negeri "
    "departement dep departamento",
    "region": "region regione regiao reg регион",
    "county": "county district city town municipality municipio mun comuna commune landkreis kreis gemeente admin",
    "continent": "continent who",
    "code": "code codes cod codice codigo id uid fips iso abbr abbreviation",
    "stratum": "age ages agegroup sex gender sexo sexe sesso edad idade geschlecht altersgruppe",
    "topic": "disease pathogen virus variant type category indicator status scenario",
    "note": "note notes comment comments remark remarks source url link flag bemerkung",
}
_ROLE_OF = {word: role for role, words in reversed(_VOCABULARY.items()) for word in words.split()}
# Chinese, Japanese and Korean headers have no spaces to split on. Longer terms come first.
_EAST_ASIAN = {
    "date": "年月日 日付 日期 公表日 날짜 일자",
    "state": "都道府県 省份",
    "country": "国家 국가",
    "region": "地区 地域 지역",
    "cumulative": "累計 累计 累積 누적",
    "new": "新規 新增 신규",
    "cases": "陽性者 感染者 陽性 确诊 確診 病例 확진자 확진",
    "deaths": "死亡者 死亡 死者 사망자 사망",
    "recovered": "治愈 治癒 回復 退院 완치",
    "active": "现有 現有",
    "tests": "検査 检测 검사",
    "population": "人口 인구",
    "count": "人数 数 數 수",
    "year": "年",
    "month": "月",
    "day": "日",
}
_TRANSLATION = {term: english for english, terms in _EAST_ASIAN.items() for term in terms.split()}
_TERMS = re.compile("|".join(_TRANSLATION))
_TOKEN = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+|\d+|%")
_COVID = re.compile(r"(?i)(covid|cov)[-_ ]?(19|2)(?!\d)")
_PER_INTERVAL = re.compile(r"(?i)(?<![a-z])per[-_ ]?(?=day|week|month)")
_WINDOW = re.compile(r"(?i)\d[-_ ]*(days?|tage?|d|dias|jours)(?![a-z])|(last|past)[-_ ]*\d|100[ ,.]?000|100k")

PLACE_LEVELS = ("country", "place", "state", "region", "county", "continent")
TIME_ROLES = frozenset({"date", "day", "week", "iso week", "month", "year"})
_CASE_ROLES = ("cases", "confirmed", "positive")
_PLAIN_ROLES = TIME_ROLES | {*_CASE_ROLES, "deaths", "recovered", "active"}
_PLAIN_ROLES |= {"new", "change", "periodic", "cumulative", "total", "count", "filler"}
_ALL = "total totals totale totaal all both overall any national nationwide gesamt insgesamt alle todos tous ensemble"
TOTAL_LABELS = frozenset(_ALL.split()) | {
    "bothsexes",
    "countrywide",
    "grandtotal",
    "bundesgebiet",
    "00+",
    "全国",
    "合計",
}


@dataclass(frozen=True)
class Header:
    """A header's words and their roles. `qualifiers` are the words that narrow a count, such as an age or a place."""

    words: tuple[str, ...]
    roles: frozenset[str]
    qualifiers: tuple[str, ...]

    @property
    def series(self) -> str | None:
        """The series that the header names. 'cases_recovered' holds recoveries, not cases."""
        if "since" in self.words[1:2] and _ROLE_OF.get(self.words[0]) in TIME_ROLES:
            return None  # Days since the first case.
        named = [name for name in ("deaths", "recovered", "active") if name in self.roles]
        return named[0] if named else "cases" if self.roles.intersection(_CASE_ROLES) else None

    @property
    def vagueness(self) -> int:
        """0 for a word that surely means its series, and more for 'positive' or a bare 'count'."""
        return 2 if self.series is None else int(self.series == "cases" and not self.roles & {"cases", "confirmed"})

    @property
    def kind(self) -> str | None:
        """'cumulative' or 'incident' if the header says so, or 'total', which may mean either."""
        # The change in a total is a new count.
        if "cumulative" in self.roles and _ROLE_OF.get(self.words[0]) != "change":
            return "cumulative"
        if self.roles & {"new", "periodic"} or "incidence" in self.words:
            return "incident"
        if "total" in self.roles:
            return "total"
        return "incident" if self.roles & {"day", "week"} else None

    @property
    def is_other(self) -> bool:
        """Whether the column is plainly not a count of an epidemic: a rate, tests, a coordinate or a time."""
        if self.roles & {"derived", "other", "population"}:
            return True
        return self.series is None and bool(self.roles & (TIME_ROLES | {"code"})) and not self.roles & {"new", "total"}

    @property
    def level(self) -> str | None:
        """How large a place the column names, if it names one."""
        if "continent" in self.roles:
            return "continent"
        if "topic" in self.roles:
            return None
        return next((level for level in ("county", "state", "country", "region", "place") if level in self.roles), None)

    @property
    def is_code(self) -> bool:
        """Whether the column holds codes and not names."""
        return "code" in self.roles or "iso" in self.words


@lru_cache(maxsize=4096)
def read_header(text: str) -> Header:
    """Split a header into words, and give each its role."""
    plain = _PER_INTERVAL.sub(" ", _COVID.sub(" covid ", unaccented(text[:200])))
    plain = _TERMS.sub(lambda term: f" {_TRANSLATION[term[0]]} ", plain)
    words = tuple(word for token in _TOKEN.findall(plain) for word in _compound(token.casefold()) or [token.casefold()])
    roles = {_ROLE_OF[word] for word in words if word in _ROLE_OF}
    if "change" in roles:
        roles.add("new")
    if "%" in words or _WINDOW.search(plain):
        roles.add("derived")
    return Header(words, frozenset(roles), tuple(word for word in words if _ROLE_OF.get(word) not in _PLAIN_ROLES))


def split_place(text: str) -> tuple[str, str]:
    """Split a header such as 'Cases_SierraLeone' into what is counted and where."""
    if read_header(text).series is None:
        return "cases", text
    spans = [token.span() for token in _TOKEN.finditer(text) if read_header(token[0]).qualifiers]
    if not spans or not read_header(text).qualifiers:
        return text, ""
    first, last = spans[0][0], spans[-1][1]
    # The 'New' of New York is part of the place.
    first -= next((len(word) for word in ("New ", "New") if text[:first].endswith(word)), 0)
    return f"{text[:first]} {text[last:]}".strip(" _-.:()[]"), text[first:last]


def is_total_label(label: str) -> bool:
    """Whether a label such as 'Total' or 'All ages' stands for the sum of the others."""
    return fold(label) in TOTAL_LABELS or read_header(label).words[:1] in [("all",), ("total",), ("whole",)]


def _compound(token: str) -> list[str] | None:
    """Split a run such as 'newcases' into known words, or return None."""
    if token in _ROLE_OF:
        return [token]
    for cut in range(len(token) - 3, 2, -1) if len(token) <= 30 else ():
        if token[:cut] in _ROLE_OF and (rest := _compound(token[cut:])):
            return [token[:cut], *rest]
    return None
