;;; The derived forms. The expander knows only quote, if, or, begin, lambda, let, set!, define and
;;; the forms that make macros.

(define-syntax and
  (syntax-rules ()
    ((_) #t)
    ((_ test) test)
    ((_ test . more) (if test (and . more) #f))))

(define-syntax when
  (syntax-rules ()
    ((_ test . body) (if test (begin . body)))))

(define-syntax unless
  (syntax-rules ()
    ((_ test . body) (if test (begin) (begin . body)))))

(define-syntax cond
  (syntax-rules (else =>)
    ((_) (begin))
    ((_ (else . body)) (begin . body))
    ((_ (test)) test)
    ((_ (test) . more) (or test (cond . more)))
    ((_ (test => receiver) . more) (let ((x test)) (if x (receiver x) (cond . more))))
    ((_ (test . body) . more) (if test (begin . body) (cond . more)))))

(define-syntax case
  (syntax-rules ()
    ((_ key . clauses) (let ((x key)) (%case x . clauses)))))

(define-syntax %case
  (syntax-rules (else =>)
    ((_ x) (begin))
    ((_ x (else => receiver)) (receiver x))
    ((_ x (else . body)) (begin . body))
    ((_ x (data => receiver) . more) (%case x (data (receiver x)) . more))
    ((_ x ((datum ...) . body) . more)
     (if (or (eqv? x 'datum) ...) (begin . body) (%case x . more)))))

(define-syntax let*
  (syntax-rules ()
    ((_ (binding next . more) . body) (let (binding) (let* (next . more) . body)))
    ((_ bindings . body) (let bindings . body))))

(define-syntax letrec*
  (syntax-rules ()
    ((_ ((name init) ...) . body) (let () (define name init) ... (let () . body)))))

(define-syntax letrec
  (syntax-rules ()
    ((_ . operands) (letrec* . operands))))

(define-syntax letrec-syntax
  (syntax-rules ()
    ((_ ((name rules) ...) . body) (let () (define-syntax name rules) ... (let () . body)))))

(define-syntax do
  (syntax-rules ()
    ((_ ((name init step ...) ...) (test . result) command ...)
     (let repeat ((name init) ...)
       (if test
           (begin . result)
           (begin command ... (repeat (%step name step ...) ...)))))))

(define-syntax %step
  (syntax-rules ()
    ((_ name) name)
    ((_ name step) step)))

(define-syntax quasiquote
  (syntax-rules ()
    ((_ template) (%quasiquote template))))

;; Each operand after the template stands for one level of nesting.
(define-syntax %quasiquote
  (syntax-rules (quasiquote unquote unquote-splicing)
    ((_ ,x) x)
    ((_ (,@x)) x)
    ((_ (,@x . tail)) (append x (%quasiquote tail)))
    ((_ ,x level . levels) (cons 'unquote (%quasiquote (x) . levels)))
    ((_ ,@x level . levels) (cons 'unquote-splicing (%quasiquote (x) . levels)))
    ((_ `x . levels) (cons 'quasiquote (%quasiquote (x) #t . levels)))
    ((_ (head . tail) . levels) (cons (%quasiquote head . levels) (%quasiquote tail . levels)))
    ((_ #(x ...) . levels) (list->vector (%quasiquote (x ...) . levels)))
    ((_ x . levels) 'x)))

(define-syntax let*-values
  (syntax-rules ()
    ((_ () . body) (let () . body))
    ((_ ((formals init) . more) . body)
     (call-with-values (lambda () init) (lambda formals (let*-values more . body))))))

;; Evaluates every init before it binds anything.
(define-syntax let-values
  (syntax-rules ()
    ((_ (binding) . body) (let*-values (binding) . body))
    ((_ bindings . body) (%let-values bindings () . body))))

(define-syntax %let-values
  (syntax-rules ()
    ((_ () bindings . body) (let*-values bindings . body))
    ((_ ((formals init) . more) (binding ...) . body)
     (let*-values ((results init))
       (%let-values more (binding ... (formals (apply values results))) . body)))))

(define-syntax define-values
  (syntax-rules ()
    ((_ formals init) (%define-values formals () () init))))

;; Gives each name a temporary, to receive its value.
(define-syntax %define-values
  (syntax-rules ()
    ((_ (name . more) (formal ...) pairs init)
     (%define-values more (formal ... x) ((name x) . pairs) init))
    ((_ () formals ((name x) ...) init)
     (begin (define name #f) ... (let*-values ((formals init)) (set! name x) ...)))
    ((_ name (formal ...) pairs init)
     (%define-values () (formal ... . x) ((name x) . pairs) init))))

(define-syntax case-lambda
  (syntax-rules ()
    ((_ (formals . body) ...)
     (lambda arguments
       (cond ((%fits? formals arguments) (%tail-apply (lambda formals . body) arguments))
             ...
             (else (error "case-lambda: no clause takes these arguments" arguments)))))))

(define-syntax %fits?
  (syntax-rules ()
    ((_ () arguments) (null? arguments))
    ((_ (name . more) arguments) (and (pair? arguments) (%fits? more (cdr arguments))))
    ((_ name arguments) #t)))

;; The first of a list of optional arguments.
(define-syntax %optional
  (syntax-rules ()
    ((_ options default) (if (null? options) default (car options)))))

(define-syntax cond-expand
  (syntax-rules (else and or not library scheme r7rs elder full-unicode ieee-float)
    ((_) (begin))
    ((_ (else . body)) (begin . body))
    ((_ ((and) . body) . more) (begin . body))
    ((_ ((and first . rest) . body) . more)
     (cond-expand (first (cond-expand ((and . rest) . body) . more)) . more))
    ((_ ((or feature ...) . body) . more) (cond-expand (feature . body) ... . more))
    ((_ ((not feature) . body) . more) (cond-expand (feature (cond-expand . more)) (else . body)))
    ((_ ((library (scheme name)) . body) . more) (begin . body))
    ((_ (r7rs . body) . more) (begin . body))
    ((_ (elder . body) . more) (begin . body))
    ((_ (full-unicode . body) . more) (begin . body))
    ((_ (ieee-float . body) . more) (begin . body))
    ((_ absent . more) (cond-expand . more))))

(define (features) (list 'r7rs 'elder 'full-unicode 'ieee-float))
