;;; Multiple values, continuations, parameters, exceptions and promises.

(define-record-type %values (%make-values list) %values? (list %values-list))

(define (values . results)
  (if (and (pair? results) (null? (cdr results))) (car results) (%make-values results)))

(define (call-with-values producer consumer)
  (let ((result (producer)))
    (if (%values? result) (%tail-apply consumer (%values-list result)) (consumer result))))

;; The extents that control is in, innermost first: each (depth before . after).
(define %extents '((0)))

(define (dynamic-wind before thunk after)
  (before)
  (set! %extents (cons (cons (+ (caar %extents) 1) (cons before after)) %extents))
  (let ((result (thunk)))
    (set! %extents (cdr %extents))
    (after)
    result))

(define (%travel-to extents)
  (cond ((eq? extents %extents))
        ((< (caar %extents) (caar extents))
         (%travel-to (cdr extents))
         ((cadar extents))
         (set! %extents extents))
        (else
         (let ((after (cddar %extents)))
           (set! %extents (cdr %extents))
           (after)
           (%travel-to extents)))))

(define (call-with-current-continuation receiver)
  (let ((frames (%capture)) (extents %extents))
    (define (continuation . results)
      (unless (eq? extents %extents) (%travel-to extents))
      (%reinstate frames)
      (%tail-apply values results))
    (receiver continuation)))

(define call/cc call-with-current-continuation)

;; Called with this, a parameter gives its (convert . set).
(define %parameter-key (list 'parameter))

(define (%parameter get set convert)
  (define (parameter . arguments)
    (cond ((null? arguments) (get))
          ((eq? (car arguments) %parameter-key) (cons convert set))
          (else (error "a parameter takes no arguments" arguments))))
  parameter)

(define (make-parameter initial . converter)
  (let* ((convert (%optional converter values)) (x (convert initial)))
    (%parameter (lambda () x) (lambda (y) (set! x y)) convert)))

(define (%parameterize parameters settings thunk)
  (let* ((parts (map (lambda (parameter) (parameter %parameter-key)) parameters))
         (settings (map (lambda (part setting) ((car part) setting)) parts settings)))
    (define (swap!)
      (let ((old (map (lambda (parameter) (parameter)) parameters)))
        (for-each (lambda (part setting) ((cdr part) setting)) parts settings)
        (set! settings old)))
    (dynamic-wind swap! thunk swap!)))

(define-syntax parameterize
  (syntax-rules ()
    ((_ ((parameter setting) ...) . body)
     (%parameterize (list parameter ...) (list setting ...) (lambda () . body)))))

(define %handlers '())

(define (%with-handlers handlers thunk)
  (let ((outer %handlers))
    (dynamic-wind (lambda () (set! %handlers handlers)) thunk (lambda () (set! %handlers outer)))))

(define (with-exception-handler handler thunk)
  (%with-handlers (cons handler %handlers) thunk))

(define (%call-handler condition continue)
  (let ((handlers %handlers))
    (if (null? handlers)
        (%give-up condition)
        (%with-handlers (cdr handlers) (lambda () (continue ((car handlers) condition)))))))

(define (raise-continuable condition) (%call-handler condition values))

(define (raise condition)
  (%call-handler condition (lambda (result) (error "a handler returned from raise of" condition))))

(define-record-type error-object (%make-error class message irritants) error-object?
  (class %error-class)
  (message error-object-message)
  (irritants error-object-irritants))

;; The classes are those of enum failure_class.
(define (error message . irritants) (raise (%make-error 0 message irritants)))
(define (read-error? x) (and (error-object? x) (eq? (%error-class x) 1)))
(define (file-error? x) (and (error-object? x) (eq? (%error-class x) 2)))

;; The prelude's private names would mean nothing to the reader.
(define (%attribute who message)
  (if (and who (not (memv #\% (string->list (symbol->string who)))))
      (string-append (symbol->string who) ": " message)
      message))

(define (%complain who message irritant) (error (%attribute who message) irritant))

;; Where the errors that C code finds arrive.
(define (%raise-failure irritants procedure class message)
  (let ((who (and procedure (%procedure-name procedure))))
    (raise (%make-error class (%attribute who message) irritants))))

;; `handle` gets the condition and a procedure that raises it again, where it first was raised.
(define (%guard thunk handle)
  ((call/cc
    (lambda (leave)
      (with-exception-handler
       (lambda (condition)
         ((call/cc
           (lambda (return)
             (define (raise-again) (return (lambda () (raise-continuable condition))))
             (leave (lambda () (handle condition raise-again)))))))
       (lambda () (let ((result (thunk))) (lambda () result))))))))

(define-syntax guard
  (syntax-rules (else)
    ((_ (name clause ... (else . otherwise)) . body)
     (%guard (lambda () . body) (lambda (name raise-again) (cond clause ... (else . otherwise)))))
    ((_ (name clause ...) . body)
     (%guard (lambda () . body)
             (lambda (name raise-again) (cond clause ... (else (raise-again))))))))

;; The state is (#t . value) or (#f . thunk). A chain of delay-force shares one, and so takes
;; constant space.
(define-record-type promise (%make-promise state) promise? (state %promise-state %share-state!))

(define (make-promise x) (if (promise? x) x (%make-promise (cons #t x))))

(define-syntax delay-force
  (syntax-rules ()
    ((_ expression) (%make-promise (cons #f (lambda () expression))))))

(define-syntax delay
  (syntax-rules ()
    ((_ expression) (delay-force (%make-promise (cons #t expression))))))

(define (force x)
  (cond ((not (promise? x)) x)
        ((car (%promise-state x)) (cdr (%promise-state x)))
        (else
         (let* ((next ((cdr (%promise-state x)))) (state (%promise-state x)))
           (unless (car state)
             (set-car! state (car (%promise-state next)))
             (set-cdr! state (cdr (%promise-state next)))
             (%share-state! next state))
           (force x)))))
