"""The words of headers in English, German, French, Spanish, Italian and Dutch.

Each entry is a regular expression over `plain` text. One with a star matches inside a word, as German
and Dutch compounds need; the others match whole words. An underscore is a space that may be absent.
"""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words and numbers without accents: `ModuleTC_Avg2` becomes `module tc avg 2`."""
    bare = "".join(char for char in unicodedata.normalize("NFKD", text[:300]) if not unicodedata.combining(char))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", bare)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def _words(entries: str) -> re.Pattern[str]:
    parts = (entry.replace("_", " ?").replace("*", r"\w*") for entry in entries.split())
    return re.compile(rf"\b(?:{'|'.join(parts)})\b")


TIME = _words("""
    time* *time date* *date *stamp* ts tmst epoch unix* utc period* interval* day month measured_on last_changed
    last_updated (start|end|created|read|recorded)_at czas *zeit* *datum* tag monat horodat* heure* temps jour mois
    fecha* hora* tiempo dia mes data* ora orario giorno mese *tijd* dag maand index dt
""")
START = _words("start* begin* from von anfang debut inicio desde inizio van")
END = _words("end ending ended ende bis fin hasta fine eind* tot")
PARTS = {
    "year": _words("years? yr yyyy jahre? annees? an anos? anno jaar rok"),
    "month": _words("months? mo mm monate? mois mes meses mese maand"),
    "day": _words("day dy dd tag jour dia giorno dag"),
    "hour": _words("hour hr hh hour_ending he stunde heure hora ora uur hhmm [a-z]st"),
    "minute": _words("minute min mi minuto minuut minuten"),
    "second": _words("second sec ss sekunde seconde segundo secondo"),
    "day of year": _words("doy day_of_year julian_day jday"),
}
# A month may be cut short after three letters or more. Portuguese and the Nordic languages are here too.
MONTHS = (
    "january januar januari janner jaenner janvier janeiro enero gennaio",
    "february februar februari feber fevrier fevereiro febrero febbraio",
    "march marz maerz mrz mars marts marzo marco maart mrt",
    "april aprile avril abril",
    "may mayo mai maio maj mei maggio",
    "june juni junio junho juin giugno",
    "july juli julio julho juillet luglio",
    "august augustus augusti aout agosto",
    "september septembre septiembre setiembre settembre setembro",
    "october octobre octubre oktober ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember dezembro desember diciembre dicembre",
)

POWER = _words("*power* pwr p_ac p_dc p_mpp? p ppv pout *leistung* puissance* potencia* potenza* *vermogen*")
ENERGY = _words("""
    *energ* yield* e_ac e_day e_total e_today e *ertrag* *ertraege arbeit rendement rendimiento resa *opbrengst*
""")
PRODUCED = _words("""
    *produc* *produk* *produz* produit* prodott* generat* generad* generac* generaz* yield* output* pv solar* solaire
    photovolt* fotovolt* fv *erzeug* *ertrag* *opbrengst* opgewekt* *opwek* zonne*
""")
COUNTER = _words("""
    *counter* cumul* acumul* accumul* kumul* lifetime total* *zahler* *zaehler* gesamt* compteur index contador
    contatore *meterstand* teller* totaal* reading
""")
AC = _words("ac p_ac e_ac ca active wirk* activa attiva actief meter grid netz* *wechselstrom* output ausgang*")
DC = _words("dc p_dc e_dc cc p_mpp? mpp* ppv input eingang* entree entrada ingresso string* *gleichstrom* array")
EXPORTED = _words("""
    export* feed_in fed to_grid *einspeis* eingespeist* ins_netz inject* inyect* vertid* immess* *teruglever*
    teruggeleverd delivered
""")
CONSUMED = _words("""
    *consum* *consomm* load* usage used demand import* from_grid purchas* bought received self* *batter* bateria*
    *charg* storage *verbrauch* *bezug* bezogen* vom_netz eigen* *speicher* *ladung* last soutir* achat* *carga* compra*
    prelev* preliev* *carica* carico acquist* *verbruik* afname accu ^(home|house*|haus|casa|maison|huis)(?=_(power)?_$)
    heater boiler geyser hot_water pool dryer washer dishwasher fridge heizstab zuzyci* pobor*
    *akku* *entnahme* *entlad* *ontlad* bat batt bms ess genset diesel
    powerwall heat_pump *pumpe wallbox ev net(?!_(generat|produc|output|ac)) surplus exced*
""")
# From the array to one of the places where its output goes.
FLOW = re.compile(
    r"\b(pv|fv|solar\w*|solaire|photovolt\w*|fotovolt\w*)( (power|energy|yield|leistung|energie))? "
    r"(to|2|zu[mr]?|nach|an|ins?|vers|a|al|alla|naar)( (the|die|das|den|la|le|het|de))? "
    r"(grid|netz|reseau|red|rete|net|bat\w*|akku|accu|speicher|storage|consum\w*|consomm\w*|verbrauch\w*|verbruik\w*"
    r"|loads?|home|house\w*|haus\w*|maison|casa|huis|ev|car|wallbox)\b"
)
# Not a measurement of what happened in the interval.
DERIVED = _words("""
    max* [pe]max min minim* *maximum peak* spitze* crete pico picco piek* std* sd stdev deviation expect* forecast*
    predict* estimat* target* budget* theor* teoric* soll* *prognos* erwart* prevu* previs* attendu* attes* esperad*
    verwacht* nominal* rated nenn* installed installiert* installee instalada installata geinstalleerd capacit* limit*
    setpoint* status state_code flag* qc quality alarm* error* fault* count cnt uncertainty imputed ratio pr loss*
    *verlust* perte* perdid* perdit* verlies* curtail*
""")
EXPECTED = _words("""
    expected model modell?ed simulat* erwartet* modelliert* simuliert* attendue? modelisee? simulee? attes[ao]
    esperad[ao] simulad[ao] verwachte? gesimuleerde?
""")
NOT_PRODUCTION = _words("""
    reactiv* reattiv* reactief blind* apparent* aparent* schein* schijn* specific* spez* specifi* especific* normali*
    availab* model* simul* potential possible
""")
# These rule out a column only if it has no unit of power or energy: "stroom" is current, but also electricity.
OTHER_QUANTITY = _words("""
    *factor* *faktor* facteur fattore cos cosphi pf volt* *spannung* tension* spanning current* courant corrente
    corriente stroom amp amps freq* effici* co_2 revenue* saving* price* costs? hours duration supply
""")
AVERAGE = _words("avg average mean mittel* moyen* medi[ao] gemiddeld* instant* momentan* current interval")
TOTAL = _words("""
    total* sum* overall all plant system site park meter *gesamt* anlage* *zahler* somme centrale installation compteur
    suma planta sistema instalacion contador somma impianto contatore totaal* som installatie
""")
INVERTER = _words("inv* *wechselrichter* wr ond onduleur* omvormer* string* mppt*")
PHASE = _words("l_[123] phase* phs fase*")
PLACE = _words("""
    east* west* north* south* roof* garage carport barn shed ost* nord* sud* sued* *dach* scheune halle est ouest toit*
    este oeste norte sur tejado cubierta ovest tetto oost* noord* zuid* dak schuur [a-z]
""")
DEVICE = _words("""
    inv inverter* *wechselrichter* wr onduleur inversor omvormer device* gerat* geraet* appareil equip* dispositivo
    apparaat serial* serien* serie sn manage_object source_key entity sensor channel kanal variable parameter metric
    measurement field tag signal series item topic
""")
IDENTIFIER = _words("id name nr no number num nummer numero nom nombre nome naam key code de du di del")
SYSTEM = _words("site system plant station anlage centrale planta impianto installati*")
VALUE = _words("""
    (mean_|last_)?value*(_[a-z]+)? val state reading(_[a-z]+)? *wert valeur valor* waarde quantity mean median last
    first y v
""")
UNIT = _words("units? unit_of_measure* einheit unite unidad unita eenheid uom")

IRRADIANCE = _words("""
    *irrad* irr *radiat* *radiac* radiaz* rad insol* pyr* piranom* poa* gpoa ghi dni dhi gti gii gi g *strahlung*
    eclairement ensoleillement rayonnement irragg* *straling* ref_cell
""")
IRRADIATION = _words("irradiation insolation irradiacion irradiazione")
PLANE = _words("""
    poa* gpoa gti gii gi g_i plane* slope inc tilt* inclin* array modul* panel* ref_cell *ebene* geneigt* plan plano
    piano *vlak* hellend*
""")
HORIZONTAL = _words("ghi gh g_h hor horiz* orizz* *horizontal*")
GLOBAL = _words("global* globaal* shortwave")
DIRECT = _words("dni bni direct* direkt* dirett* beam")
NORMAL = _words("dni bni normal* normaal")
DIFFUSE = _words("dhi dif diff diffu* difus*")
NOT_SUNLIGHT = _words("""
    clear* cs clr* rear* back* albedo* reflec* ruck* rueck* arriere extra* toa terrestrial long_wave thermal uv net par
    gni duration angle azimuth zenith elevation temp* *temperatur*
""")
MODELLED = _words("model* satel* simul* nsrdb psm era_5 solargis solcast pvgis")

TEMPERATURE = _words("""
    *temp *temperatu* temp[cf] tmp t tc (air|amb|mod|module|cell|bom)(t|tc|tf|temp[cf]) temp(air|amb|mod|cell)* t_amb
    t_mod* t_air t_cell t_bom t_ext t_pv tm ta
""")
MODULE = _words("""
    *modul* mdul mod (mod|bom)(t|tc|tf|temp*) temp(mod|cell)* t_mod* tm panel* paneel* panneau* pannell* placa* cell*
    t_cell celula* zell* bom t_bom back* pv t_pv
""")
AIR = _words("""
    air air(t|tc|tf|temp*) temp(air|amb)* t_air ta amb* t_amb outdoor outside external ext exter* ester* t_ext dry_bulb
    umgebung* aussen* *luft* aire aria buiten* omgeving* lucht* environment* weather wetter* 2_m
""")
NOT_WEATHER = _words("""
    intern* inner* innen* inside indoor interi* inv inverter* *wechselrichter* wr onduleur inversor omvormer heat_sink
    *kuhl* cabinet enclosure logger cpu board igbt radiator transformer trafo *batter* dew* taupunkt* rosee rocio
    wet_bulb soil water apparent feels* chill coef* device gerat* p_temp
    falownik* invert* inwerter* stridac* menic* vaxelriktar* vekselretter* *逆变器* *инвертор* heatsink sink boost mppt
    bt ipm ntc pcb mcu dsp bms bat batt akku* inductor choke
""")
WIND = _words("wind* ws wspd vent viento vento")
NOT_WIND_SPEED = _words("*dir dire* direz* *richtung* *richting* wd gust* boe* rafale* racha* raffic* *stoot* chill")
RAIN = _words("rain* precip* prcp *regen* niederschlag* pluie pluvio* lluvia pioggia neerslag*")

SET_POINT = _words("set_points? *sollwert* consign[ae] limit limite limitation *begrenzung* *vorgabe")
GRID_OPERATOR = _words("ppc curtail* export grid_operator tso dso netzbetreiber evu")
NOT_A_LIMIT = _words("""
    reactiv* reattiv* blind* apparent* q cos* pf *factor* volt* *spannung* freq* current temp* *temperatur* *batter*
    *charg* import* load status state mode flag* active$ enabl* count time duration energy ramp* tracker* angle
""")
REAR = _words("rear* back back_side rpoa ruck* rueck* arriere traser[ao] posterior* achter*")
NOT_THE_REAR = _words("clear* albedo* up")
TRACKER = _words("tracker* tracking trk *nachfuhr* *nachfuehr* suiveur* seguidor* inseguitor*")
ANGLE = _words("angle* position* pos tilt theta rotation *winkel angulo angolo posicion posizione hoek")
NOT_THE_ANGLE = _words("""
    set_points? ideal desired command* calc* sun solar azimuth zenith incidence aoi diff* offset stow* poa* *irrad*
""")
DC_SIDE = _words("""
    dc cc [uvi](dc|pv|mpp?) dc[vai] mpp* pv string* array input eingang* *gleich(strom|spannung)*
""")
VOLTAGE = _words("volt* *spannung* tension* *spanning v u [uv](dc|pv|mpp?) dcv")
CURRENT = _words("current courant corrente corriente *strom amp amps i i(dc|pv|mpp?) dc[ai]")
NOT_THE_ARRAY = _words("""
    ac grid *batter* batt bat bus link *zwischenkreis* logger supply ground earth leak* residual insulation iso* open
    short oc sc voc isc ref* sensor inject* component start* produc* output generat* yield
""")
