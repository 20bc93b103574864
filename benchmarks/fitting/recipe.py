"""All that decides the coefficients, beside the code: the photographs, the amounts and the seed."""

from dataclasses import dataclass

# Each scene by the name of its folder, and each lone photograph by its own.
# docs/results.md says where they come from.
FITTED = (
    *("bark", "boat", "leuven", "trees", "wall"),
    *("adam", "dum", "face", "girl"),
    *("castle-P19", "fountain-P11", "sacre_coeur"),
    *("blowtorch", "dtu65", "gnomes", "kermit", "reichstag"),
    *("aerial_CS3", "aerial_OO1", "aerial_OO3", "nir_1", "nir_11", "nir_25", "nir_9"),
    *("barn2", "tsukuba", "venus"),
    *("biscuitbook", "breadcartoychips", "breadcubechips", "cubechips", "dinobooks"),
    *(
        "adelaide_elderhalla",
        "adelaide_napiera",
        "adelaide_physics",
        "brown_EpiscopalGaudi",
        "brown_MountRushmore",
    ),
    *("kusvod_Kyoto", "kusvod_Leuven2", "kusvod_kampa", "kusvod_leafs", "kusvod_wall", "kusvod_wash"),
    *(
        "wxbs_flood",
        "wxbs_kpi",
        "wxbs_kyiv",
        "wxbs_kyiv_dolltheater",
        "wxbs_petrzin",
        "wxbs_tyn",
        "wxbs_zanky",
    ),
)
# Nothing is fitted to these, so they show what to expect of other photographs.
SET_ASIDE = (
    *("bikes", "graf", "ubc"),
    *("cafe", "there"),
    "entry-P10",
    *("fox", "temple"),
    *("aerial_DN3", "night_VisionDN1", "nir_13", "retina_55"),
    "cones",
    *("boardgame", "breadtoycar", "toycubecar"),
    *("adelaide_johnssonb", "adelaide_unionhouse", "brown_NotreDame", "kusvod_castle", "kusvod_plant"),
    *("wxbs_church", "wxbs_kremlin", "wxbs_ministry", "wxbs_warsaw"),
)


@dataclass(frozen=True)
class Recipe:
    scenes: tuple[str, ...] = FITTED
    seed: int = 0
    rendered_pairs: int = 2400
    unrelated_pairs: int = 20_000
    #: The verdict on doubtful pairs is fitted to others, and to more, as few of them are doubtful.
    further_unrelated_pairs: int = 48_000
    #: The share of the unrelated pairs of photographs that may get a match by their first regions.
    false_alarm_rate: float = 2e-5
    #: The same for the verdict on doubtful pairs, which three kinds of descriptor share.
    doubtful_alarm_rate: float = 3e-5
    #: The examples come in parts, and each round takes so many: the last takes all. The first round
    #: keeps every region, and each other decides by the models of the round before.
    rounds: tuple[int, ...] = (1, 4, 16)
